"""The tables that are written, against what pandas writes."""

import numpy as np
import pandas as pd
import pytest

from napari_greeda.io import escaping


@pytest.mark.parametrize("text", ["plain", 'a "b", c', "two\nlines", "back\r", "nan", "Würmchen", ""])
def test_a_table_is_written_as_pandas_writes_it(text, tmp_path, monkeypatch):
    monkeypatch.setattr(escaping, "_ROWS_AT_ONCE", 2)
    table = pd.DataFrame(
        {
            f"name {text}": ["first", None, text],
            "label": np.array([1, 2**63 + 1, 3], np.uint64),
            "cell": pd.array([2**53 + 1, None, -4], "Int64"),
            "value": [1 / 3, np.nan, -np.inf],
            "single": np.array([1e-20, 0, 5], np.float32),
            "edited": [True, False, True],
            "mixed": pd.Series([7, np.nan, "x"], dtype=object),
        }
    )
    for rows in (table, table[:0]):
        escaping.write_csv(rows, tmp_path / "table.csv")
        expected = rows.to_csv(index=False, lineterminator="\r\n", float_format="%.9g")
        assert (tmp_path / "table.csv").read_bytes() == expected.encode(
            "ascii" if text.isascii() else "utf-8-sig"
        )
