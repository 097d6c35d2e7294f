# Written by `stepwatch flash`. Once you change this file, flash treats it as yours.
from ustepwatch._flashed import main

main()
