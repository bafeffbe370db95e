"""Which model fits this book?"""
