"""Remake the pictures of the README and the guide: `make pictures`."""

from pathlib import Path

import matplotlib.pyplot as plt

import kddclust as kd

HERE = Path(__file__).parent

table = kd.datasets.load_weather(as_frame=True)
X = kd.from_frame(table, by=["origin", "month"], values="temp")
kd.cluster(X, random_state=0).plot().savefig(HERE / "readme.png", dpi=90)

X = kd.from_frame(table, by=["origin", "month"], values=["temp", "humid"])
result = kd.cluster(X, random_state=0)
result.plot().savefig(HERE / "guide-result.png", dpi=90)

figure, axes = plt.subplots(2, 2, figsize=(10, 9), layout="constrained")
kd.plots.choice_of_k(result.selection, "silhouette", ax=axes[0, 0]).set_title("choice_of_k")
kd.plots.silhouettes(result.model, X, ax=axes[0, 1]).set_title("silhouettes")
kd.plots.witness(result.model, X, variables="temp", ax=axes[1, 0]).set_title("witness")
kd.plots.dendrogram(X, metric="ensemble", ax=axes[1, 1]).set_title("dendrogram")
figure.savefig(HERE / "guide-plots.png", dpi=90)
