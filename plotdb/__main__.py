from plotdb.cli import main

main()
