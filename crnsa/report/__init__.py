"""Result → terminal tables, JSON, CSV, LaTeX, Markdown, HTML and figures."""
