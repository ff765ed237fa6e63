"""The manual, served from the Markdown files that are installed with the product."""
