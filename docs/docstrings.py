"""An extension for Griffe, to fence the parts of docstrings that Markdown would run together."""

import re

import griffe

# A paragraph that is a doctest, or a table between rules of equals signs
VERBATIM = re.compile(r"(?<=\n\n)(>>> |={3,} +=).*?(?=\n\n|\Z)", re.S)


class Fences(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring is not None:
            text, mark, examples = obj.docstring.value.partition("\nExamples\n---")
            obj.docstring.value = VERBATIM.sub(r"```pycon\n\g<0>\n```", text) + mark + examples
