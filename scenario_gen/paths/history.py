"""The one path that really happened."""

from scenario_gen.market import Market
from scenario_gen.paths.base import PathGenerator


class History(PathGenerator):
    is_random = False

    def count(self, asked: int | None) -> int:
        return 1

    @property
    def left_out(self) -> str:
        return "History is one path, so there is no spread: another year will earn differently."

    def path(self, seed: int, index: int) -> Market:
        return self.history
