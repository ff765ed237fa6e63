site_name: Demanda Activa
strict: true
theme:
  name: mkdocs
  highlightjs: false  # it would be loaded from another host
plugins: [search]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start:
      - index.md
      - tour.md
      - worked-example.md
      - glossary.md
  - Guides:
      - guide-participants.md
      - guia-participantes.md
      - guide-operator.md
      - guide-finance.md
  - SRAD:
      - register.md
      - auctions.md
      - outages.md
      - dispatch.md
      - settlement.md
      - customers.md
      - adoption.md
  - Every service:
      - rules.md
      - accounts.md
      - formats.md
      - data.md
      - close.md
      - invoices.md
      - control.md
      - limits.md
  - Other services:
      - interruptibility.md
      - reserves.md
  - Engineers:
      - api.md
      - deployment.md
      - architecture.md
      - performance.md
