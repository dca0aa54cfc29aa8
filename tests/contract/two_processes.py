"""One of the two processes of `test_processes.py`. Its arguments: its number, a port, a folder."""

import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.experimental.multihost_utils import process_allgather

import jaxinterp as ji


def main(process, port, folder):
    address = f"127.0.0.1:{port}"
    jax.distributed.initialize(
        address,
        num_processes=2,
        process_id=process,
        cluster_detection_method="deactivate",
        coordinator_bind_address=address,
        initialization_timeout=60,
    )
    mesh = jax.make_mesh((2,), ("series",), (jax.sharding.AxisType.Auto,))

    def everywhere(array, spec=()):
        array, sharding = np.asarray(array, np.float32), jax.NamedSharding(mesh, jax.P(*spec))
        return jax.make_array_from_callback(array.shape, sharding, lambda index: array[index])

    path = folder / f"{process}.npz"
    with jax.set_mesh(mesh):
        x = everywhere([0, 1, 2])
        s = ji.linear_spline(x, everywhere([0, 1, 3]))
        assert not s.breakpoints.is_fully_addressable
        assert np.asarray(s.roots(2.0)).tolist() == [1.5]
        assert 5 < ji.chebyshev(jnp.exp, everywhere([0, 1])).degree < 12
        with pytest.raises(ValueError, match=r"y\[1\] = nan"):
            ji.linear_spline(x, everywhere([0, np.nan, 3]))
        ji.save(path, s)
        assert ji.load(path)(1.5) == 2

        stack = jax.vmap(ji.linear_spline, (None, 0))(x, everywhere(np.eye(2, 3), ["series"]))
        with pytest.raises(ValueError, match="Gather it first"):
            ji.save(path, stack)
    ji.save(path, process_allgather(stack, tiled=True))
    assert jax.vmap(lambda s: s(0.25))(ji.load(path)).tolist() == [0.75, 0.25]
    print("done")


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3]))
