"""What a table's columns are, which of them count, and how a later table's are matched to them.

Every call and the shell go by these rules. They serve pandas, polars, Arrow and Dask without
importing any of those.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

Names = tuple[Any, ...] | None

# The names under which pandas stores an index that has none.
UNNAMED_INDEX = re.compile(r"__index_level_\d+__")
LISTED_CHARACTERS, LISTED_NAMES = 300, 5


def is_frame(data: object) -> bool:
    """Return whether this is a pandas, polars or Dask frame."""
    return (hasattr(data, "iloc") or hasattr(data, "to_series")) and hasattr(data, "columns")


def is_arrow_table(data: object) -> bool:
    return hasattr(data, "column_names") and hasattr(data, "schema")


def index_columns(schema: Any) -> list[str]:
    """Return the columns of an Arrow schema that hold the index of a pandas frame."""
    declared = (schema.pandas_metadata or {}).get("index_columns", [])
    return [name for name in schema.names if name in declared or UNNAMED_INDEX.fullmatch(name)]


def counted(data: Any) -> Any:
    """Return a table with just the columns that count, and any other data as it is.

    A struct counts as its fields. An index does not count, unless there is nothing else.
    """
    if is_arrow_table(data := _without_structs(data)):
        index = index_columns(data.schema)
    elif is_frame(data) and "__index_level_0__" in data.columns:
        index = [name for name in data.columns if UNNAMED_INDEX.fullmatch(str(name))]
    else:
        return data
    kept = [place for place, name in enumerate(_all_names(data) or ()) if name not in index]
    return _columns_at(data, kept) if index and kept else data


def column_names(data: Any) -> Names:
    return _all_names(counted(data))


def as_names(labels: Iterable[Any]) -> tuple[str, ...]:
    """Return distinct names, in which numbers and tuples are written as Arrow writes them.

    A name that repeats gets its number: `x (1)`, `x (2)`.
    """
    names = [str(tuple(map(str, each)) if isinstance(each, tuple) else each) for each in labels]
    occurrences = Counter(names)
    for place, name in enumerate(names):
        if occurrences[name] > 1:
            numbered = (f"{name} ({number})" for number in count(1))
            names[place] = next(each for each in numbered if each not in occurrences)
            occurrences[names[place]] = 1
    return tuple(names)


def are_positions(labels: Sequence[Any]) -> bool:
    """Return whether these are 0, 1, 2 and so on, as pandas labels the columns of an array."""
    return all(not isinstance(each, str) and each == i for i, each in enumerate(labels))


def stored_names(labels: Names) -> tuple[str, ...] | None:
    """Return the names that a saved model has for these columns."""
    return None if not labels or are_positions(labels) else as_names(labels)


class Finder:
    """Finds columns by name. Letter case matters only where it tells two columns apart.

    A column of lists is `x` in a data frame, and `x[0]`, `x[1]` and so on once it has been read
    from a file.
    """

    def __init__(self, given: Sequence[Any], wanted: Sequence[str] = ()) -> None:
        self.places = {name: place for place, name in enumerate(as_names(given))}
        repeats = Counter(map(_key, self.places)) | Counter(map(_key, wanted))
        self.by_key = {
            _key(name): at for name, at in self.places.items() if repeats[_key(name)] == 1
        }

    def places_of(self, name: str) -> list[int]:
        parts = list[int]()
        while (place := self._place_of(f"{name}[{len(parts)}]")) is not None:
            parts.append(place)
        if (place := self._place_of(name)) is None and not parts:
            place = self._place_of(re.sub(r"\[\d+\]\Z", "", name))
        return parts if place is None else [place]

    def _place_of(self, name: str) -> int | None:
        return self.places.get(name, self.by_key.get(_key(name)))


def find_columns(wanted: Sequence[str], given: Sequence[Any]) -> tuple[list[int], list[str]]:
    """Return the places of the wanted columns among the given ones, and the absent names."""
    matches = list(map(Finder(given, wanted).places_of, wanted))
    absent = [name for name, match in zip(wanted, matches, strict=True) if not match]
    return list(dict.fromkeys(place for match in matches for place in match)), absent


def chosen_by_name(data: Any, wanted: tuple[str, ...] | None, name: str) -> Any:
    """Return the wanted columns of a table whose columns have names, and any other data whole."""
    given = _all_names(data := _without_structs(data))
    if not (wanted and given):
        return data
    found, absent = find_columns(wanted, given)
    are_numbers = not any(isinstance(each, str | tuple) for each in given)
    if absent and are_numbers and (are_positions(given) or not found):
        return data  # they were never meant as names
    if absent:
        raise ValueError(f"{name} lacks the model's columns {_some(absent)}")
    return _columns_at(data, found)


def check_column_order(given: Names, solved: Names, name: str) -> None:
    """Refuse a table that has some of the solved columns in other places. Other names may pass."""
    _check(given, solved, name, may_rename=True)


def check_column_names(given: Names, solved: Names, name: str) -> None:
    """Refuse other names too. As in scikit-learn, that holds only if all the names are text."""
    labels = (*(given or ()), *(solved or ()))
    _check(given, solved, name, may_rename=not all(isinstance(each, str) for each in labels))


def _check(given: Names, solved: Names, name: str, may_rename: bool) -> None:
    if not (given and solved) or given == solved:
        return
    wanted, texts = as_names(solved), as_names(given)
    found, absent = find_columns(wanted, given)
    others = [text for place, text in enumerate(texts) if place not in found]
    if not (absent or others):
        if found == sorted(found):
            return
        place = next(place for place, own in enumerate(found) if place != own)
        stray, due = texts[place], texts[found[place]]
        causes = [f"they are not in the same order: {stray!r} stands where {due!r} should"]
    else:
        are_in_place = found == [place for place, each in enumerate(wanted) if each not in absent]
        if may_rename and (are_in_place or are_positions(given) or are_positions(solved)):
            return
        causes = [f"it lacks {_some(absent)}"] * bool(absent)
        causes += [f"it also has {_some(others)}"] * bool(others)
    lists = f"{name} has the columns {list(given)}, but the centres are for {list(solved)}"
    if len(lists) > LISTED_CHARACTERS:
        lists = f"{name} does not have the columns that the centres are for"
    raise ValueError(f"{lists}; {' and '.join(causes)}. Pass the centres' columns, in that order.")


def listing(names: list[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(" ".join(name.split()) for name in names[:most]) + more


def _some(names: list[str]) -> str:
    more = len(names) - LISTED_NAMES
    return f"{names[:LISTED_NAMES]}" + f" and {more:,} more" * (more > 0)


def _key(name: str) -> str:
    """A leading ' is what keeps a spreadsheet from running a name such as -x as a formula."""
    return name.strip().removeprefix("'").casefold()


def _all_names(data: Any) -> Names:
    if is_arrow_table(data):
        return tuple(data.column_names)
    return tuple(data.columns) if is_frame(data) else None


def _columns_at(data: Any, places: list[int]) -> Any:
    if is_arrow_table(data):  # without pandas' metadata, a chosen index counts like any column
        return data.select(places).replace_schema_metadata()
    return data.iloc[:, places] if hasattr(data, "iloc") else data[:, places]


def _without_structs(data: Any) -> Any:
    """Put the fields of each struct in its place. In a table, they are named `struct.field`."""
    library = type(data).__module__.partition(".")[0]
    if library == "pyarrow":
        import pyarrow as pa

        if pa.types.is_struct(getattr(data, "type", pa.null())):
            data = pa.table(data.flatten(), [field.name for field in data.type])
        while is_arrow_table(data) and any(map(pa.types.is_struct, data.schema.types)):
            data = pa.table(data).flatten()
    elif library == "polars":
        if hasattr(getattr(data, "dtype", None), "fields"):
            data = data.struct.unnest()
        while is_frame(data) and (
            structs := [each for each in data if hasattr(each.dtype, "fields")]
        ):
            named = (
                each.struct.rename_fields([f"{each.name}.{field}" for field in each.struct.fields])
                for each in structs
            )
            data = data.with_columns(named).unnest([each.name for each in structs])
    return data
