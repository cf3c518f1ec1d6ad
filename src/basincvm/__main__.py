from basincvm.cli import main

main()
