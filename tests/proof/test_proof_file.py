"""A proof as a file, and the check of its whole claim."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from support import FIXTURES, blobs, documents

import mssc

pytestmark = pytest.mark.usefixtures("in_own_folder")

PLANE, WIDE = blobs(60, 2), np.random.default_rng(0).normal(size=(30, 20))
WEIGHTS = np.arange(60) % 3


@pytest.mark.parametrize(
    ("X", "options"),
    [
        (PLANE[:, :1], {}),
        (PLANE, {"sample_weight": WEIGHTS}),
        (PLANE, {"equal_sizes": True}),
        (blobs(60, 4), {"metric": "cosine"}),
        (WIDE, {}),
        (documents(40, 300), {"metric": "cosine"}),
        (PLANE[:3], {}),
    ],
    ids=["line", "weights", "limits", "axes", "groups", "sparse", "no error"],
)
def test_a_saved_proof_holds_for_its_data_alone(X, options):
    weights = options.get("sample_weight")
    proof = mssc.certify(X, mssc.solve(X, 3, **options), 0.01, sample_weight=weights)
    proof.save("proof.npz")
    loaded = mssc.Proof.load("proof.npz")
    found = loaded.check(X, weights)
    assert found
    assert found.lower_bound == mssc.verify(X, loaded, weights) == proof.lower_bound
    assert found.objective == pytest.approx(proof.result.objective)
    assert (repr(loaded), loaded.explanation) == (repr(proof), proof.explanation)
    other = X.toarray() if sp.issparse(X) else X.copy()
    other[1, 0] += 1
    assert "does not hold" in str(loaded.check(other, weights))


def rewritten(**changes):
    """Save a proof with some other fields or arrays. None removes one."""
    mssc.certify(WIDE, mssc.solve(WIDE, 3), 0.05).save("proof.npz")
    arrays = dict(np.load("proof.npz"))
    header = json.loads(arrays.pop("header").item())
    for name, change in changes.items():
        owner = header if name in header else arrays
        owner[name] = change(owner[name]) if callable(change) else change
    arrays = {name: each for name, each in arrays.items() if each is not None}
    np.savez("proof.npz", header=json.dumps(header), **arrays)
    return "proof.npz"


@pytest.mark.parametrize(
    "changes",
    [
        {"objective": lambda value: value * (1 - 1e-6)},
        {"lower_bound": lambda value: value * (1 + 1e-12)},
        {"centers": lambda centers: centers + 0.01},
        {"centers": lambda centers: np.vstack([centers, centers])},
        {"labels": lambda labels: labels[::-1]},
        {"group_prices": lambda prices: prices * 1.01},
    ],
)
def test_an_altered_claim_does_not_hold(changes):
    assert not mssc.Proof.load(rewritten(**changes)).check(WIDE)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2}, "version 2, which is newer"),
        ({"format": "mssc-model"}, "no proof of mssc"),
        ({"centers": None}, "lacks 'centers'"),
        ({"labels": lambda labels: labels + 3}, "damaged"),
        ({"labels": lambda labels: labels / 2}, "damaged"),
        ({"lower_bound": float("nan")}, "claims the bound nan"),
        ({"metric": "other"}, "metric must be"),
        ({"group_sizes": lambda sizes: sizes + 10**9}, "does not have the length"),
        ({"prices": np.array([print], object)}, "damaged"),
        ({"prices": np.array(["1"])}, "does not hold numbers"),
    ],
)
def test_a_damaged_file(changes, message):
    with pytest.raises(ValueError, match=f"proof.npz: .*{message}"):
        mssc.Proof.load(rewritten(**changes))


def test_a_cut_a_flipped_and_an_exploding_file():
    whole = Path(rewritten()).read_bytes()
    for content in (b"", whole[:-30], whole[:1500] + bytes([whole[1500] ^ 1]) + whole[1501:]):
        Path("bad.npz").write_bytes(content)
        with pytest.raises(ValueError, match="damaged"):
            mssc.Proof.load("bad.npz")
    with zipfile.ZipFile("proof.npz", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("more.npy", bytes(10**7))
    with pytest.raises(ValueError, match="too large"):
        mssc.Proof.load("proof.npz")


@pytest.mark.parametrize("name", ["boxes", "groups"])
def test_version_1(run, name):
    """The files were written when that version was new. Never write them again."""
    folder = FIXTURES / "proof-file-version-1"
    status, out, _ = run(f"verify {folder / 'rows.csv'} {folder / name}.npz")
    assert (status, "The proof holds: the clustering is" in out) == (0, True)


def test_the_shell_records_what_was_done_to_the_columns(run):
    frame = pd.DataFrame({"name": "a", "x": PLANE[:, 0], "n": 1 + WEIGHTS, "y": 100 * PLANE[:, 1]})
    frame.loc[4, "x"] = -999
    frame.to_csv("in.csv", sep=";", decimal=",", index=False)
    flags = "-k 3 --standardize --weights n --missing -999 --drop-missing --json"
    claim = json.loads(run(f"solve in.csv {flags} --save-proof p.npz")[1])
    frame[["y", "n", "x"]].to_parquet("same.parquet")
    for name in ("in.csv", "same.parquet"):
        found = json.loads(run(f"verify {name} p.npz --json")[1])
        assert (found["holds"], found["lower_bound"]) == (True, claim["proof"]["lower_bound"])
    assert "59 rows of x, y; k = 3; shifted and scaled" in run("verify in.csv p.npz")[1]
    kept = frame.drop(4)
    assert mssc.Proof.load("p.npz").check(kept, kept.n)
    for other, message in [(frame.assign(n=1), "does not hold"), (frame[1:], "59 prices, but")]:
        other.to_csv("other.csv", index=False)
        status, _, errors = run("verify other.csv p.npz")
        assert (status, message in errors) == (1, True)
    assert "must end in .npz" in run("solve in.csv -k 3 --save-proof p.json")[2]


def test_a_gap_of_only_rounding_is_called_optimal(run):
    np.savetxt("in.txt", np.column_stack([PLANE[:, 0], 1 + WEIGHTS]))
    assert (
        "proven optimal, up to rounding"
        in run("solve in.txt -k 4 --weights 2 --save-proof p.npz")[1]
    )
    assert "the clustering is optimal" in run("verify in.txt p.npz")[1]
    assert "is optimal" in mssc.Proof.load("p.npz").explanation
