"""The public files behind the example, at fixed commits. README.md credits them."""

import shutil
import urllib.parse
import urllib.request
from pathlib import Path

SERVER = "https://raw.githubusercontent.com"

_TABLES = [
    "ingehap/tops_from_npd/d8d9001c6f520f6e77384daaa20dd33bdc666173/strat_litho_wellbore.csv",
    "andymcdgeo/Petrophysics-Python-Series/b6bcfb17f026e8b612cf64ed24d408bb69290d4e"
    "/Data/NPD/wellboreExplorationAll.csv",
]
_LOG_FOLDER = (
    "bolgebrygg/Force-2020-Machine-Learning-competition/c8d01ee92c1c8e1ecba36f96cca6ea7b689338a1"
    "/lithology_competition/data/las_files_Lithostrat_data"
)
_LOGS = (
    "16_1-6 A,16_2-11 A,16_2-16,16_2-6,16_5-3,16_8-1,25_11-15,25_11-19 S,25_11-24,25_11-5,25_8-7,"
    "31_2-1,31_2-10,31_2-7,31_2-9,31_3-1,31_3-2,31_3-3,31_3-4,31_4-10,31_5-4 S,31_6-5,31_6-8,"
    "32_2-1,33_9-1,34_10-19,34_7-13,34_7-20,35_11-7,36_7-3"
)


def originals() -> dict[str, str]:
    """Each file's place in the data folder, and its path on the server."""
    tables = {f"raw/{path.rsplit('/', 1)[1]}": path for path in _TABLES}
    return tables | {
        f"sonic/{name.replace(' ', '_')}.las": f"{_LOG_FOLDER}/{name}.las"
        for name in _LOGS.split(",")
    }


def download(folder: Path, server: str = SERVER) -> None:
    """Fetch what `folder` lacks. A broken transfer leaves no file that looks whole."""
    for name, path in originals().items():
        target, url = folder / name, f"{server}/{urllib.parse.quote(path)}"
        if target.exists():
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_suffix(".partial")
        try:
            with urllib.request.urlopen(url, timeout=60) as response, partial.open("wb") as file:
                shutil.copyfileobj(response, file)
                if response.length:
                    raise OSError(f"the last {response.length} bytes never came")
            partial.replace(target)
        except OSError as error:
            partial.unlink(missing_ok=True)
            raise SystemExit(f"could not download {url}: {error}. Give a data folder.") from None
