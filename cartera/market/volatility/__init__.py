"""Volatility from daily prices and their ranges: estimators, forecasts, VaR, and their backtest."""
