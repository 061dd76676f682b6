"""A long table in a file or a folder to one sample for each unit."""

from collections.abc import Hashable
from typing import Literal, Unpack, overload

from kddclust._distributions.collection import Distributions, Partitioned
from kddclust._readers.cells.codes import Missing, Replace, codes_from
from kddclust._readers.cells.columns import Columns, Names
from kddclust._readers.cells.parsing import parse
from kddclust._readers.paths import Location, existing_path
from kddclust._readers.text.dialect import Dialect
from kddclust._support.errors import InputError

from .frame import Options
from .grouping import samples_of
from .sources import naming, read_source
from .streaming import stream_parquet


class FileOptions(Options, total=False):
    by: Names | None
    encoding: str | None
    decimal: str | None
    sheet: str | None


@overload
def read_table(
    path: Location, *, stream: Literal[False] = False, **options: Unpack[FileOptions]
) -> Distributions: ...
@overload
def read_table(
    path: Location, *, stream: Literal[True], **options: Unpack[FileOptions]
) -> Partitioned: ...
@overload
def read_table(
    path: Location, *, stream: bool, **options: Unpack[FileOptions]
) -> Distributions | Partitioned: ...
def read_table(
    path: Location,
    *,
    by: Names | None = None,
    values: Names,
    counts: Hashable | None = None,
    weights: Hashable | None = None,
    survey_weights: Hashable | None = None,
    classes: Hashable | None = None,
    missing: Missing | None = None,
    replace: Replace | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    stream: bool = False,
) -> Distributions | Partitioned:
    """One distribution for each unit of a file that has a row for each observation.

    The format, the delimiter and the header row are found from the contents. An ambiguous file
    is refused, and the error asks for `encoding`, `decimal` or `sheet`.

    Parameters
    ----------
    path : path
        CSV or TSV (compressed or not), a workbook, Parquet, or a folder of those.
    by : name or list of names, optional
        The columns that identify a unit. Keys in text files and workbooks are strings, as typed.
        Without it, each file of a folder is a unit, named after it.
    values : name or list of names
        The columns that were measured.
    counts : name, optional
        A column that says how often each row was observed, in whole numbers.
    weights : name, optional
        A column of any non-negative weights, such as percentages. Each unit is then a fully
        known `Discrete`, with no sampling noise. For a weighted sample, use `survey_weights`.
    survey_weights : name, optional
        A column of sampling weights. Each unit is then a weighted sample, as noisy as a plain one
        of Kish's size, (Σw)² / Σw².
    classes : name, optional
        A column with each unit's known class, which becomes `classes` of the result.
    missing : text, number or list of those, optional
        Further codes for a missing number, such as -999. Such rows are left out with a warning.
    replace : dict, optional
        Texts that stand for numbers, as in `{"Low": 40}`.
    encoding : str, optional
        Of text that is not Unicode, such as "cp1252".
    decimal : {".", ","}, optional
        The decimal mark, where numbers such as 1,234 do not show it.
    sheet : str, optional
        The name of a workbook's sheet.
    stream : bool, default False
        Leave Parquet on disk, to be read piece by piece. Needs Dask.

    Returns
    -------
    Distributions
        In order of first appearance. Streaming gives their like, as `from_frame` does for Dask.

    Examples
    --------
    >>> import kddclust as kd
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "ann.csv").write_text("hour,glucose\\n8,Low\\n9,100\\n")
    ...     _ = pathlib.Path(folder, "bo.csv").write_text("hour,glucose\\n8,120\\n9,140\\n")
    ...     X = kd.read_table(folder, values="glucose", replace={"Low": 40})
    >>> X.names, X[0].mean()
    (['ann', 'bo'], 70.0)
    """
    roles = {"counts": counts, "weights": weights, "survey_weights": survey_weights}
    keys, codes = ... if by is None else by, codes_from(missing, replace)
    columns = Columns.named(keys, values, classes=classes, codes=codes, **roles)
    dialect, source = Dialect(encoding, decimal, sheet), existing_path(path)
    with naming(source):
        if by is None and not source.is_dir():
            raise InputError("by must name the columns that identify a unit, unless each is a file")
        if stream:
            dialect.refuse_a_sheet()
            return stream_parquet(source.absolute(), columns)
        return samples_of(parse(read_source(source, columns, dialect), decimal))
