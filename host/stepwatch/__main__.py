from stepwatch.cli import main

raise SystemExit(main())
