"""What the tissue sheet says about one set of files."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Source:
    """Files that are read together: one tissue's, or long ones that hold several tissues.

    `columns` maps a field to the name of its column, or to `none`. `dfs` and `p_thresholds` have
    one entry per tissue. `cross_check` is `warn` if columns that disagree must not stop the run.
    `genes` has each file's gene, if the sheet or the file's name gives it. `gene_map` is a path.
    """

    files: list[str]
    tissues: list[str] = field(default_factory=lambda: [""])
    format: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    genes: dict[str, str] = field(default_factory=dict)
    gene_map: str = ""
    test: str = ""
    cross_check: str = ""
    dfs: list[float | None] = field(default_factory=lambda: [None])
    p_thresholds: list[float | None] = field(default_factory=lambda: [None])

    @property
    def inputs(self) -> list[str]:
        """Every file that is read."""
        return [*self.files, self.gene_map] if self.gene_map else self.files

    def declines(self, *fields: str) -> bool:
        """Whether the sheet sets the column of any of these to `none`."""
        return any(self.columns.get(name, "").lower() == "none" for name in fields)
