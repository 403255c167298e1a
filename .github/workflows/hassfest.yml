name: hassfest

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1" # its rules change with Home Assistant

permissions:
  contents: read

jobs:
  hassfest:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - run: .github/stamp-release "$GITHUB_REPOSITORY"
      - uses: home-assistant/actions/hassfest@master
