"""What a figure leaves out, and whether that is material. docs/notices.md states each threshold."""
