"""The ejection-chain engine that several methods share: its tables and compiled steps."""
