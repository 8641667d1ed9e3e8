"""Getting samples: file readers, clock repair, the serial link and the recorder."""
