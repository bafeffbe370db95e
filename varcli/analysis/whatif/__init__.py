"""What would a trade do?"""
