"""YAML → Study, validated once, with line numbers in its errors."""
