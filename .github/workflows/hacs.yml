# HACS also wants the repository to have a description, topics and issues turned on.
name: HACS

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1"

permissions:
  contents: read

jobs:
  hacs:
    runs-on: ubuntu-latest
    steps:
      # It reads the manifest as committed, so the placeholder must stay a well-formed address.
      - uses: hacs/action@main
        with:
          category: integration
          comment: false
