from satchel.cli.app import main

main()
