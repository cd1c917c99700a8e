"""What every job kind builds on: its base class, its inputs and its estimated size."""
