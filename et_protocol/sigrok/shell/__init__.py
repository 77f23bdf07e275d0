"""All that sigrok itself imports, besides a decoder's metadata. Python 3.4, standard library only.

sigrok takes every entry of its folder for a decoder, so the installer copies this package into each
decoder. It therefore imports nothing from the rest of et_protocol by a relative path.
"""
