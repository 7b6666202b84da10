"""Checks within each crate what Cargo checks between them: that imports point down the layers, and form no circle.

A name is followed through re-exports to the file that defines it. Tests may import anything.

usage: python .ci/imports.py
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

Name = tuple[str, ...]

# For a crate's folder, its modules from the top down. Modules that share a layer may not import each other.
LAYERS = {
    Path("src"): ["cli", "library", "pipeline"],
    Path("src/solve/methods"): [
        "fit",
        "variables",
        "auto tuning placing",
        "autoregression baselines bayes cgsi classes kriging ranking regression",
        "method",
        "choice",
        "run",
        "data",
        "communicator",
    ],
}
CRATES = [path.parent for folder in ("src", "crates") for path in sorted(Path(folder).rglob("lib.rs"))]

COMMENT_OR_LITERAL = re.compile(r'//[^\n]*|\br(#*)".*?"\1|"(?:\\.|[^"\\])*"|\'(?:\\.|[^\'\\])\'', re.DOTALL)
INLINE_TESTS = re.compile(r"^#\[cfg\(test\)\]\nmod \w+ \{.*?^\}", re.DOTALL | re.MULTILINE)
USE = re.compile(r"^\s*(pub(?:\([^)]*\))? )?use ([^;]+);", re.MULTILINE)


@dataclass
class File:
    """What one file takes from others."""

    path: Path
    # The path behind each name that a `use` brings in.
    names: dict[str, Name]
    # The paths that its own code depends on. A bare re-export is not among them.
    needs: list[Name]


def expand(tree: str) -> Iterator[tuple[Name, str]]:
    """The paths in a tree such as `a::{b, c as d}`, each with the name that it gets."""
    while group := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        members = (group[1] + member.strip() for member in group[2].split(",") if member.strip())
        tree = tree[: group.start()] + ",".join(members) + tree[group.end() :]
    for member in tree.split(","):
        path, _, alias = member.strip().partition(" as ")
        parts = tuple(path.removesuffix("::self").split("::"))
        yield parts, alias or parts[-1]


def read(path: Path) -> File:
    """Finds the imports of the Rust file at `path`."""
    text = INLINE_TESTS.sub("", COMMENT_OR_LITERAL.sub("", path.read_text()))
    code = re.sub(r"pub\(in [^)]*\)", "", USE.sub("", text))
    words = set(re.findall(r"\w+", code))
    file = File(path, {}, [tuple(found.split("::")) for found in re.findall(r"\b\w+(?:::\w+)+", code)])
    for public, tree in USE.findall(text):
        for parts, name in expand(tree):
            file.names[name] = parts
            if not public or name in words:
                file.needs.append(parts)
    return file


def definer(files: dict[Name, File], module: Name, parts: Name) -> Name | None:
    """The module that defines what `parts` means inside `module`, or None if another crate does."""
    for position, part in enumerate(parts):
        if part in ("crate", "super", "self"):
            module = {"crate": (), "super": module[:-1], "self": module}[part]
        elif (*module, part) in files:
            module = (*module, part)
        elif (source := files[module].names.get(part)) and source[0] != part:
            return definer(files, module, source + parts[position + 1 :])
        else:
            return module if position else None
    return module


def breaks_layers(layers: list[str], importer: Name, imported: Name) -> bool:
    """Whether the import points up or sideways. A module that is in no layer fails, so a new one has to be placed."""
    if not (layers and importer and imported) or importer[0] == imported[0]:
        return False
    level = {module: number for number, layer in enumerate(layers) for module in layer.split()}
    return level.get(imported[0], -1) <= level.get(importer[0], len(layers))


def faults(root: Path) -> Iterator[str]:
    """Describes each import in the crate at `root` that breaks the layers, and each circle."""
    files = {}
    for path in sorted(root.rglob("*.rs")):
        module = tuple(part for part in path.relative_to(root).with_suffix("").parts if part not in ("mod", "lib"))
        is_own = next(folder for folder in path.parents if folder in CRATES) == root
        if is_own and "tests" not in module and module != ("main",):
            files[module] = read(path)
    graph: dict[Name, set[Name]] = {}
    for module, file in files.items():
        found = (definer(files, module, parts) for parts in file.needs)
        graph[module] = {other for other in found if other is not None and other != module}
        for other in sorted(graph[module]):
            if breaks_layers(LAYERS.get(root, []), module, other):
                yield f"{file.path} imports {files[other].path}, which is not in a lower layer"
    while True:
        try:
            graphlib.TopologicalSorter({module: sorted(others) for module, others in graph.items()}).prepare()
            return
        except graphlib.CycleError as error:
            circle: list[Name] = error.args[1][::-1]
            yield "a circle of imports: " + " -> ".join(str(files[module].path) for module in circle)
            graph[circle[-2]].discard(circle[-1])


if __name__ == "__main__":
    sys.exit("\n".join(fault for crate in CRATES for fault in faults(crate)) or None)
