"""Fast, differentiable stand-ins for the transport, and the means to train them."""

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
]
