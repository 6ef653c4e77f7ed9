"""plotdb"""
