"""An extension for Griffe, to show in Markdown all that a docstring and its class say."""

import re

import griffe

# A paragraph that is a doctest, or a table between rules of equals signs
VERBATIM = re.compile(r"(?<=\n\n)(>>> |={3,} +=).*?(?=\n\n|\Z)", re.S)


class InMarkdown(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring is not None:
            text, mark, examples = obj.docstring.value.partition("\nExamples\n---")
            obj.docstring.value = VERBATIM.sub(r"```pycon\n\g<0>\n```", text) + mark + examples

    def on_class_members(self, *, cls: griffe.Class, **_: object) -> None:
        """Name the attributes of a class whose docstring does not list them."""
        names = [f"`{n}`" for n, own in cls.members.items() if own.is_attribute and n[0] != "_"]
        if cls.docstring is not None and names and "\nAttributes\n" not in cls.docstring.value:
            first, _gap, rest = cls.docstring.value.partition("\n\n")
            cls.docstring.value = f"{first}\n\nAttributes are {', '.join(names)}.\n\n{rest}"
