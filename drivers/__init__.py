"""Small device interfaces, and the serial and VISA drivers behind them."""
