from speclib_cli.main import main

main()
