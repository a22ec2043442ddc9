"""The dispatch model: a System, its losses, and the audit of a schedule."""

from dedpymoo.model.auditing import TOLERANCE_MW, Audit, audit
from dedpymoo.model.losses import KronLoss, LossModel
from dedpymoo.model.system import System
from dedpymoo.model.validation import Fault, InvalidSystemError
from dedpymoo.model.violation import Violation

__all__ = [
    "TOLERANCE_MW",
    "Audit",
    "Fault",
    "InvalidSystemError",
    "KronLoss",
    "LossModel",
    "System",
    "Violation",
    "audit",
]
