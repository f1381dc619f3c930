"""Plots, HTML reports and spreadsheets."""
