"""`python -m crnsa`"""

from crnsa.cli import main

if __name__ == "__main__":
    main()
