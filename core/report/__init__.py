"""Self-contained HTML reports. Without Matplotlib they have their tables but no figures."""
