"""Recover the rotation and the shift of an image, by gradient descent through its spline.

The scan ships with matplotlib. Saves registration.png in the current folder.
"""

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.cbook import get_sample_data

import jaxinterp as ji

with get_sample_data("s1045.ima.gz") as file:
    scan = np.frombuffer(file.read(), ">u2").reshape(256, 256)
axis = ji.EvenAxis(-1, 1, 256)
image = ji.grid_spline((axis, axis), scan / scan.max(), extrapolate="zero")
rows, columns = np.meshgrid(axis, axis, indexing="ij")


def moved(pose):
    cos, sin = jnp.cos(pose[0]), jnp.sin(pose[0])
    return image(cos * rows - sin * columns + pose[1], sin * rows + cos * columns + pose[2])


true_pose = jnp.array([np.radians(12), 0.06, -0.09])
target = moved(true_pose) + 0.02 * jax.random.normal(jax.random.key(0), scan.shape)


@jax.jit
def descend(pose):
    gradient = jax.grad(lambda pose: jnp.mean((moved(pose) - target) ** 2))(pose)
    return pose - jnp.array([0.1, 0.02, 0.02]) * gradient  # A turn moves the pixels less.


pose = jnp.zeros(3)
for _ in range(200):
    pose = descend(pose)
for name, (angle, *shift) in (("True", true_pose), ("Found", pose)):
    print(f"{name}: {np.degrees(angle):.2f}°, {shift[0] * 127.5:.2f} and {shift[1] * 127.5:.2f} px")

figure, panels = plt.subplots(1, 3, figsize=(10, 3.6), layout="constrained")
panels[0].imshow(target, cmap="gray")
for ax, guess in zip(panels[1:], (jnp.zeros(3), pose)):
    ax.imshow(moved(guess) - target, cmap="RdBu", vmin=-0.8, vmax=0.8)
for ax, title in zip(
    panels, ["Turned, shifted and noisy", "Difference before", "Difference after"]
):
    ax.set(title=title, xticks=[], yticks=[])
figure.savefig("registration.png", dpi=75)
