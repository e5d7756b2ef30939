"""What a rule file uses to name its files and its job. Runs while Snakemake reads the rules."""

import hashlib
import json
import os
import re
from collections.abc import Callable, Iterable
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.io import report

from frame import pages


class Project:
    """The run as a whole: where its code is, where its results go, and which studies it has."""

    def __init__(self, base: Path, config: dict[str, Any]) -> None:
        # Relative where it can be, so that a checkout may be moved without rerunning it.
        self.base = Path() if base.samefile(".") else base
        self.config = config
        self.results = Path(config["results"]).expanduser()
        key = hashlib.sha256(os.fsencode(self.results)).hexdigest()[:8]
        self.state = Path(".snakemake", "nilometer", key)
        self.studies: dict[str, Study] = {}

    def path(self, relative: str) -> str:
        return str(self.results / relative)

    def job(self, script: str, settings: Any = None, *, seed: bool = False) -> Callable[[Any], str]:
        """The `job` parameter of a rule. A function, or Snakemake would read wildcards in it."""
        spec = {"script": script, "seed": self.config["seed"] if seed else None, "config": settings}
        return lambda wildcards: json.dumps(spec | {"wildcards": dict(sorted(wildcards.items()))})

    def chosen(self) -> list["Study"]:
        names = self.config["studies"]
        return [study for study in self.studies.values() if names == "all" or study.name in names]

    def gather(self, rules: Iterable[Any]) -> None:
        """Give each study the outputs, without wildcards, that rules write into its folder."""
        outputs = [str(o) for rule in rules if not rule.has_wildcards() for o in rule.output]
        for study in self.studies.values():
            folder = study.path("") + os.sep
            study.products += [path for path in outputs if path.startswith(folder)]

    def ledger_settings(self, studies: list["Study"], whole: bool = False) -> dict[str, Any]:
        """What the ledger's job must know: the config, and the data files that it points to."""
        return {
            "config": self.config if whole else {study.name: study.config for study in studies},
            "data": {study.name: study.data_files for study in studies},
            "results": str(self.results),
        }


class Study:
    """A study's files, in results/<name>/, and its section of the config."""

    def __init__(self, project: Project, name: str) -> None:
        self.project = project
        self.name = name
        self.config = project.config.get(name, {})
        self.page = pages.read_page(name, self.config)
        self.products: list[Any] = []
        self.data_files: dict[str, str] = {}
        project.studies[name] = self

    def path(self, relative: str) -> str:
        return self.project.path(f"{self.name}/{relative}")

    def log(self, name: str) -> str:
        return self.path(f"logs/{name}.log")

    def frames(self, *names: str) -> list[str]:
        """Intermediate results, as Parquet files."""
        return [self.path(f"{name}.parquet") for name in names]

    def data(self, key: str = "file") -> str:
        """The file that a config key names: in the working folder, or else among those shipped."""
        given = Path(self._setting(key)).expanduser()
        shipped = self.project.base / given
        self.data_files[key] = str(shipped if shipped.exists() and not given.exists() else given)
        return self.data_files[key]

    def figures(self, *patterns: str) -> list[str]:
        """The PNG and PDF files of the page's figures: all, or those that match a pattern."""
        return self._exhibits("figure", patterns, "png", "pdf")

    def tables(self, *patterns: str) -> list[str]:
        """The files of the page's tables, in each format."""
        return self._exhibits("table", patterns, "csv", "md", "tex", "html")

    def job(self, script: str, *keys: str, seed: bool = False, **extra: Any) -> Any:
        """Run scripts/<study>/<script>.py with just these config keys, which may be dotted.

        "file:function" names a function other than `main`.
        """
        settings = dict(extra)
        for key in keys:
            *parents, last = key.split(".")
            node = settings
            for parent in parents:
                node = node.setdefault(parent, {})
            node[last] = self._setting(key)
        return self.project.job(f"{self.name}.{script}", settings, seed=seed)

    def require(self, *files: Any) -> None:
        """Add files to the study's target, where its rules name them only by wildcards."""
        self.products += files

    def ledger_files(self) -> list[str]:
        folder = self.project.base / "workflow/ledger"
        shipped = [folder / "reference.csv", folder / f"{self.name}.yaml"]
        return [str(path) for path in shipped if path.exists()] + list(self.data_files.values())

    def page_files(self) -> list[str]:
        path = self.project.base / f"workflow/report/{self.name}.yaml"
        return [str(path)] if path.exists() else []

    def _setting(self, key: str) -> Any:
        node = self.config
        for part in key.split("."):
            if part not in node:
                raise WorkflowError(f"A rule asks for {self.name}.{key}, which the config lacks")
            node = node[part]
        return node

    def _exhibits(
        self, kind: str, patterns: tuple[str, ...], shown: str, *others: str
    ) -> list[str]:
        files = []
        for block in self.page["content"]:
            name = block.get(kind)
            if name and any(fnmatch(name, pattern) for pattern in patterns or ["*"]):
                stem = self.path(f"{kind}s/{name}")
                flagged = report(
                    f"{stem}.{shown}",
                    caption=self._caption_file(name, block["caption"]),
                    category=self.page["title"],
                    subcategory=f"{kind.capitalize()}s",
                    labels={kind: name},
                )
                files += [flagged, *(f"{stem}.{extension}" for extension in others)]
        return files

    def _caption_file(self, name: str, caption: str) -> str:
        """`snakemake --report` wants each caption as a file of reStructuredText."""
        path = self.project.state / "captions" / f"{self.name}.{name}.rst"
        text = "\\ " + re.sub(r"([\\`*_|{}])", r"\\\1", " ".join(caption.split())) + "\n"
        if not path.exists() or path.read_bytes() != text.encode():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text.encode())
        return str(path.absolute())
