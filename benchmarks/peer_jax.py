"""The paper's scheme for Burgers in JAX: doubles, one `jit` around a `fori_loop`, and a wait for the end."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

jax.config.update("jax_enable_x64", True)


def prepare(u0: np.ndarray, dz: np.ndarray, lam: float, steps: int) -> Callable[[], np.ndarray]:
    """A function that takes `steps` steps on the ring. `dz[j]` is z[j - 1] - z[j]."""

    @jax.jit
    def march(u: jax.Array, dz_left: jax.Array, dz_right: jax.Array) -> jax.Array:
        def step(_: int, u: jax.Array) -> jax.Array:
            from_left = jnp.maximum(u[:-2] + dz_left, 0.0)
            from_right = jnp.minimum(u[2:] - dz_right, 0.0)
            new = u[1:-1] - 0.5 * lam * (u[1:-1] * jnp.abs(u[1:-1]) + from_right**2 - from_left**2)
            return jnp.concatenate([new[-1:], new, new[:1]])

        return jax.lax.fori_loop(0, steps, step, jnp.pad(u, 1, mode="wrap"))[1:-1]

    arguments = jax.device_put((u0, dz[:-1], dz[1:]))
    return lambda: np.asarray(march(*arguments).block_until_ready())
