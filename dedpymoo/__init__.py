"""Economic dispatch on pymoo: audited schedules, a fast solver and proven bounds."""

__version__ = "0.1.0"
