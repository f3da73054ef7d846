from bbdist.cli.main import main

main()
