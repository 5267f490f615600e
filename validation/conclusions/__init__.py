"""Are the shares that an approximation prints right, or else warned about?"""
