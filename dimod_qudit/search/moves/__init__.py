"""The ejection-chain engine: its tables, and the compiled steps that change and restore them."""
