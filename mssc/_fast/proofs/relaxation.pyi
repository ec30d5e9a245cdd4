from ..._types import Floats, Labels, Runtime

def admm_update(
    split: Floats,
    spectral: Floats,
    gains: Floats,
    target: Floats,
    roots: Floats,
    cluster_masses: Floats,
    runtime: Runtime,
) -> None: ...
def enforce_cuts(
    split: Floats,
    gains: Floats,
    target: Floats,
    inverse_roots: Floats,
    cuts: Labels,
    multipliers: Floats,
    runtime: Runtime,
) -> None: ...
def violated_cuts(together: Floats, least: float, runtime: Runtime) -> tuple[Labels, Floats]: ...
