/* Puts facts about the families into help texts, so that a new family needs no edit in them.
 * Any thread.
 *
 *   {families}           topway, dgus or ta
 *   {family_pages}       the same, each as a link to its page of the manual
 *   {family_names}       `hmt` or `hkt` for topway; ...
 *   {framings}           basic, length or crc
 *   {family_framings}    `basic`, `length` or `crc` for topway; ...
 *   {family_encodings}   `cp437` for topway; ...                     (the defaults) */
#pragma once

/* The text with those placeholders replaced. Other braces stay. The caller frees it. */
char *family_texts_expand(const char *text);
