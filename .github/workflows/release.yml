# Push a tag such as v1.2.3 to release.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: write

jobs:
  release:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: astral-sh/setup-uv@v7
        with:
          enable-cache: false
      - run: .github/stamp-release "$GITHUB_REPOSITORY" "$GITHUB_REF_NAME"
      - run: scripts/package
      - name: Attach the files
        env:
          GH_TOKEN: ${{ github.token }}
        # The release exists already if the tag was made on GitHub's release page.
        run: |
          if gh release view "$GITHUB_REF_NAME" >/dev/null 2>&1; then
            gh release upload "$GITHUB_REF_NAME" dist/* --clobber
          else
            gh release create "$GITHUB_REF_NAME" dist/* --generate-notes --verify-tag
          fi
