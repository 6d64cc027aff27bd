"""Fast, differentiable stand-ins for the transport, and the means to train them."""

from typing import Any

from knjax.emulator.model import Emulator, FastModel
from knjax.emulator.prediction import predict
from knjax.emulator.prescribed import prescription_model
from knjax.emulator.store import load_emulator, shipped_emulator

__all__ = [
    "Emulator",
    "FastModel",
    "load_emulator",
    "predict",
    "prescription_model",
    "shipped_emulator",
    "train",
]


def __getattr__(name: str) -> Any:
    # Training needs optax and scipy, for which a fit or a prediction should not wait.
    if name != "train":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from knjax.emulator.training import train

    return train
