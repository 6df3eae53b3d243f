"""Training the `lstm` forecast. This is the only module that imports PyTorch."""

from __future__ import annotations

import torch

from scenario_gen.calendar import Floats
from scenario_gen.forecasts.base import Arrays

HIDDEN = 32
EPOCHS = 25
BATCH_DAYS = 64
LEARNING_RATE = 0.01
WEIGHT_DECAY = 0.3


class Network(torch.nn.Module):
    """The week's mean day, corrected from the LSTM's state, the latest day and the regressors."""

    def __init__(self, hours: int, regressors: int) -> None:
        super().__init__()
        self.lstm = torch.nn.LSTM(hours, HIDDEN)
        self.head = torch.nn.Linear(HIDDEN + hours + regressors, hours)
        self.persistence = torch.nn.Parameter(torch.ones(1))
        # Starting from no correction keeps a fit on little history close to persistence.
        torch.nn.init.zeros_(self.head.weight)
        torch.nn.init.zeros_(self.head.bias)

    def forward(self, week: torch.Tensor, known: torch.Tensor) -> torch.Tensor:
        states, _ = self.lstm(week)
        correction = self.head(torch.cat([states[-1], week[-1], known], dim=1))
        return self.persistence * week.mean(dim=0) + correction


def train(week: Floats, known: Floats, targets: Floats) -> Arrays:
    """Weights that minimise absolute error. The same data always gives the same weights.

    `week` is `(7, days, hours)`, `known` is `(days, regressors)` and `targets` `(days, hours)`.
    """
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(0)
            network = _descend(*(torch.tensor(part).float() for part in (week, known, targets)))
    finally:
        torch.set_num_threads(threads)
    return {name: weights.double().numpy() for name, weights in network.state_dict().items()}


def _descend(week: torch.Tensor, known: torch.Tensor, targets: torch.Tensor) -> Network:
    network = Network(targets.shape[1], known.shape[1])
    batches = [
        batch for _ in range(EPOCHS) for batch in torch.randperm(len(targets)).split(BATCH_DAYS)
    ]
    optimiser = torch.optim.AdamW(network.parameters(), LEARNING_RATE, weight_decay=WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, len(batches))
    for batch in batches:
        optimiser.zero_grad()
        (network(week[:, batch], known[batch]) - targets[batch]).abs().mean().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
    return network
