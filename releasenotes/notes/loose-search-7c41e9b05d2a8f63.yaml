---
features:
  - |
    A search with ``loose`` finds images from beginnings of words, joined and
    split words, release names and typos. ``latest`` folds the builds of an
    image into one hit, and ``suggest`` adds suggestions to the answer.
    ``[catalog] search_synonyms_file`` adds your own synonyms.
  - |
    ``openstack image search`` has ``--loose``, ``--latest`` and
    ``--builds-of``. It and ``openstack image find`` have ``--all-regions``.
upgrade:
  - |
    The index of images has a new format. Run ``glance-manage catalog index``
    after every node is upgraded. Until then exact searches are unchanged, and
    loose ones are slower.
fixes:
  - |
    A suggested correction now always has hits, and its ``count`` is the
    number of those hits.
