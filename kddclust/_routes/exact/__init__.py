"""The routes that are always exact, and the choice among them."""

from .plan import Averages, Plan, cheapest_plan, cross, own, own_cost
from .tiles import mirrored, paired

__all__ = ["Averages", "Plan", "cheapest_plan", "cross", "mirrored", "own", "own_cost", "paired"]
